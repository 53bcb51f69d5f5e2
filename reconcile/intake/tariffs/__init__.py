"""Tables and TOML to editions and notices."""

"""What workers run for the screens: a `Context` in, plain values out."""

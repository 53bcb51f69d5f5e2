"""What every layer shares: exact numbers, months, text, messages, a usage and a finding."""

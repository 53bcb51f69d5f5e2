"""Every check that is made once each bill has been judged by itself. See `audit/check.py`."""

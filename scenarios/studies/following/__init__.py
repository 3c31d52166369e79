"""Following the real dam: its water balance, its rules, its ageing and its coming months."""

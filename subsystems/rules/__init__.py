"""The built-in operating rules. The registry finds each module here by itself."""

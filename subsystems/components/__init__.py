"""The built-in components and objectives. The registry finds each module here by itself."""

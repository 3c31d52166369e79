"""One module for each command. A trailing underscore is dropped from its name."""

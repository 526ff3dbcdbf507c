"""What every layer uses: checks of arguments, files, text, units, compiling and precision."""

"""Groups runs into curves, and works out what each solver spent to reach an error."""

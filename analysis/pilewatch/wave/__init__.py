"""The wave equation of a pile in soil, by the method of characteristics."""

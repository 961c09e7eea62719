"""The one place where input is decoded and output is written."""

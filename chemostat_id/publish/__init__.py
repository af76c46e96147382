"""The chapters, the site and the command line."""

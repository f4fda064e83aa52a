"""The steps of a study, from a config to files. Only `workflow/` knows who calls them."""

"""From a study of the config to its tasks, without solving or storing anything."""

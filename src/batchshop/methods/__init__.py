"""The methods: each turns an instance into a schedule, and knows nothing of studies or files."""

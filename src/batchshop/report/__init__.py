"""What people read: tables as Markdown and LaTeX, and the page."""

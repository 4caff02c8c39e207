"""What several writers need: safe files, fast columns of text, templates and shared figures."""

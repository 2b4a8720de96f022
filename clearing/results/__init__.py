"""Result tables and folders."""

"""Text, tables and JSON as people save them. Every reader of a user's file starts here."""

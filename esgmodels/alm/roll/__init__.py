"""Rolling a book a year along one path, into the opening book of the next date."""

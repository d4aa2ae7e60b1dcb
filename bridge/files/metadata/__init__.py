"""What a file says about itself: tags, pictures, markers and a recorder's notes. A module a format."""

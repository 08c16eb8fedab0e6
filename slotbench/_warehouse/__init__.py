"""What a warehouse is made of: its layout, its SKUs and their orders."""

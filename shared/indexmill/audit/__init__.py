"""Reading the stored records back: explaining a level, and auditing and exporting a history."""

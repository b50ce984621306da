"""Gets files from data vendors, as bytes. Importers read them. Only `calendars` needs pandas."""

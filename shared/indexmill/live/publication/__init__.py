"""From each definition's log to its vendors: messages, daily files, factsheets, and their delivery."""

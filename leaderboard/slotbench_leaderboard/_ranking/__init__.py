"""From runs to standings, tables and pages."""

"""What the HTML pages share: one offline file each, in which text stays text."""

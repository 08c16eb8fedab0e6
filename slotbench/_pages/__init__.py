"""The parts shared by all HTML pages, each of which is one offline file with all text escaped."""

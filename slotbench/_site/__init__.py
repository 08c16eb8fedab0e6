"""The model of a site, joined from its own files, and the scenarios made from one."""

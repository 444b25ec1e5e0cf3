"""PDUs to tables: flows, procedures, timelines and contents, as the catalogue describes them."""

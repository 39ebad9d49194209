"""The pictures. They are drawn from the study, standard fields and named tables, and know no method."""

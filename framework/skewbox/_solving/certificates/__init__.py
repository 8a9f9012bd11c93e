"""Finding the certificate of an answer. All of this only proposes: `skewbox_check` proves."""

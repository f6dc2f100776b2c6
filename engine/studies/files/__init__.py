"""The files of a study, as a page takes them: in any order, replaced and read anew, with the user's settings kept."""

-- A name is no number of 32 bits, since that is the key of a row in `items`.
CREATE TABLE named_items (
  name TEXT NOT NULL PRIMARY KEY CHECK (
    typeof(name) = 'text' AND length(CAST(name AS BLOB)) BETWEEN 1 AND 512 AND instr(CAST(name AS BLOB), x'00') = 0
    AND (name GLOB '*[^0-9]*' OR CAST(name AS INTEGER) > 4294967295)),
  content_type TEXT NOT NULL DEFAULT '' CHECK (length(content_type) <= 255 AND content_type NOT GLOB '*[^ -~]*'),
  value BLOB NOT NULL CHECK (length(CAST(value AS BLOB)) <= 1048576)
);

-- A row outlives its item, so that no ID is given twice. The IDs begin above 2^32, and have their versions in `item_versions`.
CREATE TABLE item_names (id INTEGER PRIMARY KEY CHECK (id BETWEEN 4294967297 AND 8589934591), name TEXT NOT NULL UNIQUE);

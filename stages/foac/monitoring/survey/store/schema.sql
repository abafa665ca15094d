-- Format version 5 of a scan's folder. Versions 1 to 3 were the hidden files in `.finished`.
-- Clocks are seconds since 1970, on the clock's own face.

CREATE TABLE recordings (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,  -- in the tables
    path TEXT NOT NULL,
    status TEXT,  -- why it has no audio to search, if it has none
    samples TEXT,  -- their digest
    sha256 TEXT,  -- of its first file, by which classifiers know it
    seconds REAL,  -- of the clock
    rate_hz REAL,  -- as it plays
    slowed REAL NOT NULL DEFAULT 1,
    channel INTEGER,
    dead TEXT NOT NULL DEFAULT '[]',  -- spans, as shares of its length
    started_s REAL,  -- as its recorder says
    zone_s INTEGER,
    is_replaced INTEGER NOT NULL DEFAULT 0,  -- other audio has taken its path
    moved_from TEXT,  -- its earlier path, until the scan that found it here has ended
    arrival TEXT DEFAULT 'new',  -- or 'moved', until it has taken on its folder's corrections
    inherited_site TEXT,
    given_site TEXT,
    given_clock_s REAL,  -- in the survey's zone
    is_left_out INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX recordings_by_path ON recordings (path);
CREATE INDEX recordings_by_samples ON recordings (samples);
CREATE INDEX recordings_by_sha256 ON recordings (sha256);

-- Every file in which a recording has been seen, and every name that it has had.
CREATE TABLE files (
    path TEXT PRIMARY KEY,
    identity TEXT,
    sha256 TEXT NOT NULL,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE
);
CREATE INDEX files_by_sha256 ON files (sha256);
CREATE INDEX files_by_recording ON files (recording);
CREATE TABLE names (
    name TEXT PRIMARY KEY,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE
);
CREATE INDEX names_by_recording ON names (recording);

-- Under such a folder, the sites are the folders so many levels down.
CREATE TABLE site_levels (folder TEXT PRIMARY KEY, level INTEGER NOT NULL);

-- Each class as it was last sought. That holds for the whole survey.
CREATE TABLE classes (
    label TEXT PRIMARY KEY,
    scanner TEXT,
    threshold REAL,
    saved_threshold REAL,  -- in the classifier's file, which a scan's options may override
    gap_s REAL,
    real_speed INTEGER NOT NULL,  -- whether time-expanded files are heard at their real speed
    low_hz REAL, high_hz REAL, top_hz REAL, typical_s REAL, slow INTEGER  -- as in `Display`
);

-- One scanner's pass over one recording. Arrays are numpy's bytes, in zlib's format.
CREATE TABLE scans (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    scanner TEXT NOT NULL,
    heard TEXT NOT NULL,  -- how the file was read
    reading TEXT NOT NULL,
    UNIQUE (recording, scanner)
);
CREATE TABLE candidates (scan INTEGER NOT NULL REFERENCES scans ON DELETE CASCADE, batch BLOB);
CREATE INDEX candidates_by_scan ON candidates (scan);
CREATE TABLE seams (
    first INTEGER PRIMARY KEY REFERENCES scans ON DELETE CASCADE,
    second INTEGER NOT NULL REFERENCES scans ON DELETE CASCADE,
    batch BLOB
);
CREATE INDEX seams_by_second ON seams (second);

-- What was sought where, and what follows from the candidates.
CREATE TABLE searches (
    label TEXT NOT NULL,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    scan INTEGER REFERENCES scans ON DELETE SET NULL,
    finder TEXT,  -- a hash of all that made the detections
    top BLOB,  -- after `--top`, the rows that stand in for the events
    detections BLOB NOT NULL,
    PRIMARY KEY (label, recording)
);
CREATE INDEX searches_by_recording ON searches (recording);
CREATE INDEX searches_by_scan ON searches (scan);

-- No verdict is ever deleted. Those that stand have not ended.
CREATE TABLE steps (id INTEGER PRIMARY KEY AUTOINCREMENT, tab TEXT);  -- a table's edits have none
CREATE TABLE verdicts (
    id INTEGER PRIMARY KEY,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    label TEXT NOT NULL,
    start_s REAL NOT NULL, end_s REAL NOT NULL, low_hz REAL, high_hz REAL, score REAL,
    verdict TEXT NOT NULL,
    offered_as TEXT,  -- the class in whose place it was given
    is_edit INTEGER NOT NULL,  -- its row was added to the table of events, or deleted from it
    step INTEGER NOT NULL,
    ended INTEGER  -- the step that replaced it, or 0 if it was undone
);
CREATE INDEX verdicts_by_sound ON verdicts (label, recording, ended);
CREATE INDEX verdicts_by_recording ON verdicts (recording);

-- The tables for people: the cells of the user's own columns, and each table as it last was.
CREATE TABLE remarks (
    kind TEXT NOT NULL,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    label TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
    cells TEXT NOT NULL
);
CREATE INDEX remarks_by_recording ON remarks (recording, kind, label);
CREATE TABLE tables (
    kind TEXT PRIMARY KEY,
    sha256 TEXT,
    previous TEXT,  -- the hash of the file that is about to be replaced
    revision TEXT,
    is_kept INTEGER,  -- it holds more than the store has taken, so a copy stays
    row_count INTEGER NOT NULL,
    own_columns TEXT NOT NULL,
    strays TEXT NOT NULL,  -- rows that say nothing of the survey's recordings
    marks BLOB NOT NULL,
    content BLOB NOT NULL
);

CREATE TABLE revisions (found INTEGER NOT NULL, judged INTEGER NOT NULL);
INSERT INTO revisions VALUES (0, 0);

-- Version 4 lacks the rest.
ALTER TABLE verdicts ADD is_drawn INTEGER NOT NULL DEFAULT 0;  -- a mark: the user made its box
ALTER TABLE verdicts ADD is_ignored INTEGER NOT NULL DEFAULT 0;  -- it counts, but teaches nothing

-- In each, the user has marked every call of a class. `step` and `ended` are as for verdicts.
CREATE TABLE stretches (
    id INTEGER PRIMARY KEY,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    label TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
    step INTEGER NOT NULL,
    ended INTEGER
);

-- Each time that the page has taught a classifier, so that it can be taken back.
CREATE TABLE lessons (
    sha256 TEXT PRIMARY KEY,  -- of the classifier's file afterwards
    earlier TEXT NOT NULL,  -- the name of the file that keeps it as it was
    earlier_sha256 TEXT NOT NULL,
    outcome TEXT NOT NULL,
    ignored INTEGER  -- the verdict that it was told to ignore
);

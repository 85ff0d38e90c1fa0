package guide

const fileName = "guide.db"

// migrations[n] takes the guide's file from version n to n+1. Released ones never change.
//
// A row of fragments is a fragment or, with type 0, an SGDD. Its station is the service that sends the guide, as
// stationKey gives it, and its times are Unix seconds, or 0 for none. modified alone is in nanoseconds.
var migrations = []string{`
	CREATE TABLE fragments (
		serial       INTEGER PRIMARY KEY AUTOINCREMENT,
		station      INTEGER NOT NULL,
		type         INTEGER NOT NULL,
		id           TEXT NOT NULL,
		upcoming     INTEGER NOT NULL, -- a version that waits for its validFrom, beside the one in force
		transport_id INTEGER NOT NULL,
		version      INTEGER NOT NULL,
		modified     INTEGER NOT NULL,
		valid_from   INTEGER NOT NULL,
		valid_to     INTEGER NOT NULL,
		global_id    TEXT NOT NULL,
		digest       INTEGER NOT NULL, -- of the XML as it was broadcast
		cost         INTEGER NOT NULL, -- what counts against the guide's limit
		served_size  INTEGER NOT NULL, -- 0 if it cannot be mended for a strict parser
		details      BLOB NOT NULL,    -- JSON
		UNIQUE (station, id, type, upcoming)
	);
	CREATE INDEX fragments_by_type ON fragments (station, type, upcoming);

	CREATE TABLE documents (
		fragment INTEGER PRIMARY KEY REFERENCES fragments ON DELETE CASCADE,
		xml      BLOB NOT NULL,
		mended   BLOB -- what is served, where that differs
	);

	-- What a fragment refers to. A reference to Content has the times of an airing.
	CREATE TABLE links (
		fragment INTEGER NOT NULL REFERENCES fragments ON DELETE CASCADE,
		position INTEGER NOT NULL,
		type     INTEGER NOT NULL,
		id       TEXT NOT NULL,
		starts   INTEGER NOT NULL,
		ends     INTEGER NOT NULL,
		PRIMARY KEY (fragment, position)
	) WITHOUT ROWID;
	CREATE INDEX links_by_target ON links (id, type);

	-- The DescriptorEntry elements of each SGDD, and the ids that they declare.
	CREATE TABLE entries (
		entry      INTEGER PRIMARY KEY,
		descriptor INTEGER NOT NULL REFERENCES fragments ON DELETE CASCADE,
		starts     TEXT NOT NULL,
		ends       TEXT NOT NULL,
		genre      TEXT NOT NULL,
		service    TEXT NOT NULL
	);
	CREATE INDEX entries_by_descriptor ON entries (descriptor);
	CREATE TABLE declarations (
		entry INTEGER NOT NULL REFERENCES entries ON DELETE CASCADE,
		id    TEXT NOT NULL,
		PRIMARY KEY (entry, id)
	) WITHOUT ROWID;
	CREATE VIEW declared AS
		SELECT d.station, d.serial AS descriptor, e.entry, declarations.id
		FROM fragments d CROSS JOIN entries e ON e.descriptor = d.serial CROSS JOIN declarations USING (entry)
		WHERE d.type = 0;

	-- The fragments that the SGDDs no longer declare, until their successors have come.
	CREATE TABLE withdrawn (fragment INTEGER PRIMARY KEY REFERENCES fragments ON DELETE CASCADE);

	CREATE VIRTUAL TABLE words USING fts5 (text, content = '', contentless_delete = 1, tokenize = 'ascii');
`}

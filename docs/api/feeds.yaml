paths:
  /api/v1/pilet:
    get:
      summary: "The pilets of the default feed, for a Piral shell. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {name: tag, in: query, schema: {type: string}, description: "Serve the highest version under this tag, of each pilet that has one."}
      responses:
        "200":
          description: The items.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/PiletItem"}}}}}}
        "304": {description: "It still has that ETag."}
        "401": {description: "The feed is private."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Publish a pilet to the default feed. A 401 or 403 also has `interactiveAuth`, the URL at which to ask for a login."
      x-access: publish
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file], properties: {file: {type: string, contentMediaType: application/gzip}, tag: {type: string}}}}}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        "400": {description: "The form or the package is malformed."}
        "409": {description: "The version is taken."}
        "413": {description: "The package or the feed is over a limit."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/pilet/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "The pilets of a named feed, for a Piral shell. A private feed needs the read scope."
      x-access: open
      security: []
      parameters:
        - {name: tag, in: query, schema: {type: string}, description: "Serve the highest version under this tag, of each pilet that has one."}
      responses:
        "200":
          description: The items.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {type: array, items: {$ref: "#/components/schemas/PiletItem"}}}}}}
        "304": {description: "It still has that ETag."}
        "401": {description: "The feed is private."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Publish a pilet to a named feed. A 401 or 403 also has `interactiveAuth`, the URL at which to ask for a login."
      x-access: publish
      requestBody:
        content: {multipart/form-data: {schema: {type: object, required: [file], properties: {file: {type: string, contentMediaType: application/gzip}, tag: {type: string}}}}}
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Published"}}}
        "400": {description: "The form or the package is malformed."}
        "409": {description: "The version is taken."}
        "413": {description: "The package or the feed is over a limit."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /files/{path}:
    parameters:
      - {name: path, in: path, required: true, schema: {type: string}, description: "`[~FEED[.KEY]/]FOLDER[/FILE]`. Take it from the feed's links."}
    get:
      summary: "A pilet's file or, for its folder, `{items, complete}` with the paths of all its files. A private feed needs its key in the path, or the read scope."
      x-access: open
      security: []
      responses:
        "200": {description: "The file, gzipped where that is accepted."}
        "206": {description: "The range that was asked for."}
        "304": {description: "It still has that ETag."}
        "404": {description: "There is no such file."}
        default: {$ref: "#/components/responses/Error"}
    options:
      summary: "A CORS preflight."
      x-access: open
      security: []
      responses:
        "204": {description: "The page's origin is allowed."}
        "403": {description: "It is not one of the feed's origins."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/auth:
    post:
      summary: "Ask an admin for a token that can only publish."
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {type: object, properties: {clientId: {type: string}, clientName: {type: string}, description: {type: string}}}}}
      responses:
        "200":
          description: Where the admin answers, and where to wait.
          content: {application/json: {schema: {type: object, properties: {loginUrl: {type: string}, callbackUrl: {type: string}, expires: {type: string, format: date-time}}}}}
        "429": {description: "Too many logins are waiting."}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/auth/{secret}:
    parameters:
      - {name: secret, in: path, required: true, schema: {type: string}, description: "From `callbackUrl`."}
    get:
      summary: "Wait for the admin's answer."
      x-access: open
      security: []
      parameters:
        - {name: wait, in: query, schema: {type: integer, minimum: 0, maximum: 25, default: 25}, description: "Seconds to wait."}
      responses:
        "200":
          description: It was approved. The login ends with this answer.
          content: {application/json: {schema: {type: object, properties: {mode: {const: bearer}, token: {type: string}}}}}
        "202": {description: "There is no answer yet."}
        "404": {description: "It was denied, has expired or has been used."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds:
    get:
      summary: "The feeds, the default one first."
      x-access: read
      responses:
        "200":
          description: The feeds.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Feed"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "One feed."
      x-access: read
      responses:
        "200":
          description: The feed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Feed"}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Create a feed or change it. A new upstream is synced in the background."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/FeedChange"}}}
      responses:
        "200":
          description: The feed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Feed"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete a feed with all its pilets."
      x-access: admin
      responses:
        "204": {description: "It is gone."}
        "409": {description: "It is the default feed."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/sync:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    post:
      summary: "Sync a mirror now, and answer when that is done."
      x-access: admin
      responses:
        "200":
          description: The feed, which now serves what the upstream lists.
          content: {application/json: {schema: {$ref: "#/components/schemas/Feed"}}}
        "409": {description: "The feed has no upstream."}
        "502": {description: "Kind `upstream-failed`. The last good set is still served."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
    get:
      summary: "A feed's pilets, without their versions."
      x-access: read
      responses:
        "200":
          description: The pilets.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Pilet"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets/{pilet}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: pilet, in: path, required: true, schema: {type: string}, description: "The pilet's name. The slash of a scoped one may be escaped or not."}
    get:
      summary: "One pilet, with its versions."
      x-access: read
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Switch a pilet on or off, pin it, or set its config."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PiletChange"}}}
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete every version but the copy that the upstream lists."
      x-access: admin
      responses:
        "204": {description: "They are gone."}
        "409": {description: "Only that copy is there."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets/{pilet}/rollback:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: pilet, in: path, required: true, schema: {type: string}, description: "The pilet's name. The slash of a scoped one may be escaped or not."}
    post:
      summary: "Pin the version before the current one."
      x-access: admin
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        "409": {description: "There is none."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feeds/{feed}/pilets/{pilet}/versions/{version}:
    parameters:
      - {name: feed, in: path, required: true, schema: {type: string}, description: "The feed's name; `default` is the one at /api/v1/pilet."}
      - {name: pilet, in: path, required: true, schema: {type: string}, description: "The pilet's name. The slash of a scoped one may be escaped or not."}
      - {name: version, in: path, required: true, schema: {type: string}, description: "A version, or the ID of a mirrored copy."}
    patch:
      summary: "Move a version under a tag; an empty one releases it to all."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, properties: {tag: {type: string}}}}}
      responses:
        "200":
          description: The pilet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pilet"}}}
        "409": {description: "It is a mirrored copy."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete one version."
      x-access: admin
      responses:
        "204": {description: "It is gone."}
        "409": {description: "It is the copy that the upstream lists."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feed-logins:
    get:
      summary: "The requests to publish that wait for an answer."
      x-access: admin
      responses:
        "200":
          description: The requests.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/FeedLogin"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feed-logins/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}, description: "The login's ID."}
    delete:
      summary: "Deny a request."
      x-access: admin
      responses:
        "204": {description: "The client is told."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/feed-logins/{id}/approve:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}, description: "The login's ID."}
    post:
      summary: "Give the client a token that can only publish, for a day."
      x-access: admin
      responses:
        "204": {description: "The client can fetch it."}
        default: {$ref: "#/components/responses/Error"}
schemas:
  PiletItem:
    type: object
    description: "Unset fields are left out. A mirrored item keeps whatever else its upstream gives."
    properties:
      name: {type: string}
      version: {type: string}
      spec: {type: string, description: "v0, v1, v2, v3, mf, or the name in a v:x marker."}
      link: {type: string}
      requireRef: {type: string}
      integrity: {type: string}
      hash: {type: string}
      dependencies: {type: object, additionalProperties: {type: string}}
      custom: {}
      config: {type: object}
  Published:
    type: object
    properties:
      feed: {type: string}
      name: {type: string}
      version: {type: string}
      spec: {type: string}
      tag: {type: string}
      current: {type: boolean, description: "Whether a shell that asks for no tag now gets it."}
  Feed:
    type: object
    properties:
      name: {type: string}
      url: {type: string}
      private: {type: boolean}
      origins: {type: array, items: {type: string}}
      pilets: {type: integer}
      created_at: {type: string, format: date-time}
      watch_dir: {type: string}
      rejected: {type: array, items: {type: object, properties: {file: {type: string}, reason: {type: string}}}, description: "Files of the watched folder that could not be published."}
      upstream: {type: string, description: "Only an admin sees its query."}
      has_credentials: {type: boolean}
      has_ca: {type: boolean}
      interval: {type: integer, description: "Seconds."}
      sync: {$ref: "#/components/schemas/FeedSync"}
  FeedSync:
    type: object
    description: "How a mirror has fared since the agent started."
    properties:
      state: {enum: [syncing, synced, failing]}
      synced_at: {type: string, format: date-time}
      next_at: {type: string, format: date-time}
      failures: {type: integer}
      last_error: {type: string}
      last_error_at: {type: string, format: date-time}
  FeedChange:
    type: object
    description: "An absent field is kept, and an empty one is removed."
    properties:
      private: {type: boolean}
      origins: {type: array, items: {type: string}, description: "The pages that may read it. With none, any may."}
      upstream: {type: string, description: "Removing it deletes the copies. Another origin drops the credentials and the CA."}
      credentials: {type: string, description: "The Authorization header for the upstream's origin. A lone word is sent as a bearer token."}
      ca: {type: string, description: "Certificates in PEM, trusted beside the system's."}
      interval: {type: [integer, string], default: 300, description: "Seconds between syncs, or a text such as 5m."}
  Pilet:
    type: object
    description: "`spec`, `size`, `mirrored` and `complete` describe the current version."
    properties:
      feed: {type: string}
      name: {type: string}
      version: {type: string, description: "Empty when none is current."}
      spec: {type: string}
      size: {type: integer}
      mirrored: {type: boolean}
      complete: {type: boolean, description: "False for a copy of which files may be missing."}
      enabled: {type: boolean}
      pinned: {type: boolean}
      overrides: {type: boolean, description: "A local version is served in place of the upstream's."}
      config: {type: object}
      version_count: {type: integer}
      created_at: {type: string, format: date-time}
      updated_at: {type: string, format: date-time}
      versions: {type: array, items: {$ref: "#/components/schemas/PiletVersion"}}
  PiletVersion:
    type: object
    properties:
      id: {type: string}
      version: {type: string}
      tag: {type: string}
      spec: {type: string}
      size: {type: integer}
      files: {type: integer}
      current: {type: boolean}
      mirrored: {type: boolean}
      complete: {type: boolean}
      added_at: {type: string, format: date-time}
  PiletChange:
    type: object
    description: "An absent field is kept."
    properties:
      enabled: {type: boolean}
      pin: {type: string, description: "The version or ID to serve. Empty follows the newest again."}
      config: {type: [object, "null"]}
  FeedLogin:
    type: object
    description: "The client chose its name and description; only `from` is the agent's own knowledge."
    properties:
      id: {type: string}
      client_id: {type: string}
      client_name: {type: string}
      description: {type: string}
      from: {type: string}
      expires_at: {type: string, format: date-time}

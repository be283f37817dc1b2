paths:
  /.well-known/psa:
    get:
      summary: "The service description of the Dat pinning API (DEP-0003)."
      x-access: open
      security: []
      responses:
        "200":
          description: The document.
          content: {application/json: {schema: {$ref: "#/components/schemas/PSADocument"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/login:
    post:
      summary: "Trade an account's password for a session that may only pin."
      x-access: open
      security: []
      requestBody:
        content: {application/json: {schema: {type: object, required: [username, password], properties: {username: {type: string}, password: {type: string}}}}}
      responses:
        "200":
          description: The session.
          content: {application/json: {schema: {type: object, properties: {sessionToken: {type: string}}}}}
        "403": {description: "The password is wrong, or the account lacks the pin scope."}
        "422": {description: "A field is missing."}
        "429": {description: "Too many wrong guesses."}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/logout:
    post:
      summary: "End the session. A token that did not come from a login stays valid."
      x-access: pin
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/account:
    get:
      summary: "The caller's account, disk usage and quota."
      x-access: pin
      responses:
        "200":
          description: The account.
          content: {application/json: {schema: {$ref: "#/components/schemas/DatAccount"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats:
    get:
      summary: "The account's pins, in order of addition."
      x-access: pin
      responses:
        "200":
          description: The pins.
          content: {application/json: {schema: {type: object, properties: {items: {type: array, items: {$ref: "#/components/schemas/DatItem"}}}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats/add:
    post:
      summary: "Pin an archive. A repeat applies the name and domains that it gives."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinRequest"}}}
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        "422": {description: "Bad input, a name or domain that is taken, or a limit."}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats/remove:
    post:
      summary: "Unpin an archive, whether or not it is pinned."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {type: object, required: [url], properties: {url: {type: string}}}}}
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        "422": {description: "The URL holds no key."}
        default: {$ref: "#/components/responses/Error"}
  /v1/dats/item/{key}:
    parameters:
      - {name: key, in: path, required: true, schema: {type: string}, description: "The archive's key, as 64 hexadecimal digits."}
    get:
      summary: "One pin."
      x-access: pin
      responses:
        "200":
          description: The pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/DatItem"}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Change a pin's name or domains."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinChange"}}}
      responses:
        "200":
          description: An empty object.
          content: {application/json: {schema: {type: object}}}
        "404": {description: "The account has not pinned that archive."}
        "422": {description: "Bad input, a name or domain that is taken, or a limit."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins:
    get:
      summary: "The caller's pins with their progress; for an admin, every account's. The event topic is pins."
      x-access: pin
      responses:
        "200":
          description: The pins.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Pin"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Pin an archive. The answer does not wait for the download."
      x-access: pin
      parameters:
        - {name: account, in: query, schema: {type: string}, description: "Whose pin; empty for the device's own. Default: the caller's. Only an admin may name another."}
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinRequest"}}}
      responses:
        "200":
          description: It was pinned already.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "201":
          description: The new pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "409": {description: "A name or domain is taken, or a limit is reached."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins/quotas:
    get:
      summary: "The caller's quota; for an admin, the device's and every account's."
      x-access: pin
      responses:
        "200":
          description: The quotas.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/PinQuota"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Set an account's quota. Paused pins that now fit resume."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {type: object, required: [quota], properties: {account: {type: string}, quota: {type: integer, minimum: 0, description: "Bytes, or 0 for the default."}}}}}
      responses:
        "200":
          description: The quota.
          content: {application/json: {schema: {$ref: "#/components/schemas/PinQuota"}}}
        "404": {description: "There is no such account."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins/{key}:
    parameters:
      - {name: key, in: path, required: true, schema: {type: string}, description: "The archive's key, as 64 hexadecimal digits."}
      - {name: account, in: query, schema: {type: string}, description: "Whose pin; empty for the device's own. Default: the caller's. Only an admin may name another."}
    get:
      summary: "One pin, with its progress."
      x-access: pin
      responses:
        "200":
          description: The pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Change a pin's name or domains."
      x-access: pin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PinChange"}}}
      responses:
        "200":
          description: The pin.
          content: {application/json: {schema: {$ref: "#/components/schemas/Pin"}}}
        "404": {description: "The account has not pinned that archive."}
        "409": {description: "A name or domain is taken."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Unpin an archive, and delete it unless another account pins it."
      x-access: pin
      responses:
        "204": {description: "Unpinned."}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/pins/{key}/verify:
    parameters:
      - {name: key, in: path, required: true, schema: {type: string}, description: "The archive's key, as 64 hexadecimal digits."}
      - {name: account, in: query, schema: {type: string}, description: "Whose pin; empty for the device's own. Default: the caller's. Only an admin may name another."}
    post:
      summary: "Read the whole archive from disk. Damaged blocks are then fetched again."
      x-access: pin
      responses:
        "200":
          description: The counts of blocks.
          content: {application/json: {schema: {type: object, properties: {checked: {type: integer}, damaged: {type: integer}}}}}
        "404": {description: "The account has not pinned that archive."}
        default: {$ref: "#/components/responses/Error"}
schemas:
  PSADocument:
    type: object
    properties:
      PSA: {const: 1}
      title: {type: string}
      description: {type: string}
      links: {type: array, items: {type: object, properties: {rel: {type: string}, title: {type: string}, href: {type: string}}}}
  DatAccount:
    type: object
    required: [username, diskUsage, diskQuota]
    properties:
      username: {type: string}
      diskUsage: {type: integer, description: Bytes.}
      diskQuota: {type: integer, description: Bytes.}
      createdAt: {type: integer, description: Milliseconds since 1970.}
      updatedAt: {type: integer, description: Milliseconds since 1970.}
  DatItem:
    type: object
    required: [url]
    properties:
      url: {type: string}
      name: {type: string}
      title: {type: string}
      description: {type: string}
      additionalUrls: {type: array, items: {type: string}, description: The addresses at which the caller can read the site.}
  PinRequest:
    type: object
    required: [url]
    properties:
      url: {type: string, description: "A key, bare or after dat:// or hyper://. A version and a path are ignored."}
      name: {type: string, description: One DNS label. The site is at /NAME/.}
      domains: {type: array, maxItems: 16, items: {type: string}}
  PinChange:
    type: object
    description: An absent field is kept, and an empty one is removed.
    properties:
      name: {type: string}
      domains: {type: array, maxItems: 16, items: {type: string}}
  Pin:
    type: object
    properties:
      key: {type: string}
      url: {type: string}
      account: {type: string, description: "Empty for the device's own pins."}
      name: {type: string}
      domains: {type: array, items: {type: string}}
      created_at: {type: string, format: date-time}
      title: {type: string}
      description: {type: string}
      sites: {type: array, items: {type: string}, description: The addresses at which the caller can read the site.}
      state: {type: string, enum: [searching, syncing, waiting, synced, paused, failed]}
      reason: {type: string, description: Explains every state but syncing and synced.}
      version: {type: integer}
      files: {type: integer}
      bytes: {type: integer, description: The size of the files.}
      held_bytes: {type: integer, description: How much of them has arrived.}
      disk_usage: {type: integer}
      peers: {type: array, items: {type: object, properties: {address: {type: string}, downloaded: {type: integer}, uploaded: {type: integer}}}}
      downloaded: {type: integer, description: Bytes since the agent started.}
      uploaded: {type: integer, description: Bytes since the agent started.}
      warning: {type: string, description: "A fault that lasts, such as a port in use."}
      last_error: {type: string}
      last_error_at: {type: string, format: date-time}
  PinQuota:
    type: object
    properties:
      account: {type: string, description: Empty for the device.}
      pins: {type: integer}
      usage: {type: integer}
      quota: {type: integer}
      default: {type: boolean, description: Whether it follows the pins.quota setting.}

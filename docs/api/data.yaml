paths:
  /data/{resource}:
    parameters:
      - &dataResource
        name: resource
        in: path
        required: true
        schema: {type: string, enum: [contents, categories, assets, offers, tenants, packages, jobs, services, devices, pilets, pins]}
      - &dataOwner {name: owner, in: query, schema: {type: string}, description: "The one tenant to work in. A `data:*` token has to give it."}
      - &dataFields {name: fields, in: query, schema: {type: string}, description: "The fields to return, with commas."}
      - &dataLang {name: lang, in: query, schema: {type: string}, description: "Languages in order of preference, with commas."}
    get:
      summary: Browses a resource. Without a token, only open tenants can be read.
      description: docs/data.md has the query language. A token that another machine sends over plain HTTP gets a 308 to HTTPS.
      x-access: open
      parameters: &dataBrowse
        - {name: q, in: query, schema: {type: string}, description: "Any of these words, or a phrase in double quotes."}
        - name: criteria
          in: query
          style: form
          explode: true
          schema: {type: object, additionalProperties: {type: string}}
          description: "`withFIELD` filters, and `PATH.withFIELD`, `PATH.q`, `PATH.fields` and `PATH.sort` for what is included."
        - &dataInclude {name: include, in: query, schema: {type: string}, description: "Paths of relationships, with commas. A step may end in `<intersect>`."}
        - {name: sort, in: query, schema: {type: string}, description: "Fields, with commas; `-` in front reverses one."}
        - {name: count, in: query, schema: {type: string}, description: "`true`, `false`, or countable fields."}
        - {name: resources, in: query, schema: {type: boolean, default: true}, description: False returns only meta.}
        - {name: page, in: query, schema: {type: integer, minimum: 1}}
        - {name: startAt, in: query, schema: {type: integer, minimum: 1}, description: The number of documents to skip.}
        - {name: continue, in: query, schema: {type: string}, description: "`true` for the first page; then follow `meta.continue`."}
        - {name: perPage, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 10}}
      responses: &dataRead
        "200": &dataDocuments
          description: The documents, under the resource's name.
          headers:
            ETag: {schema: {type: string}, description: "For one stored document, its version in quotes."}
            Link: {schema: {type: string}, description: The profile of the media type.}
          content: {application/vnd.piksel+json: {schema: {$ref: "#/components/schemas/DataDocuments"}}}
        "304": {description: The caller's copy is current.}
        default: &dataError
          description: A refusal or a failure.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataError"}}}
    post:
      summary: "Creates or wholly replaces up to 100 documents: all, or none. Needs `data:TENANT`, or `admin` for tenants."
      x-access: signed-in
      parameters: &dataStore
        - *dataInclude
        - &dataIfMatch {name: If-Match, in: header, schema: {type: string}, description: "412 unless each document has one of these versions; `*` is any."}
        - {name: If-None-Match, in: header, schema: {type: string}, description: "`*` gives 412 if a document exists."}
      requestBody: &dataBody
        required: true
        content:
          application/vnd.piksel+json: {schema: {$ref: "#/components/schemas/DataDocuments"}}
          application/json: {schema: {$ref: "#/components/schemas/DataDocuments"}}
      responses: {"200": *dataDocuments, default: *dataError}
  /data/{resource}/{refs}:
    parameters: &dataByRef
      - *dataResource
      - {name: refs, in: path, required: true, schema: {type: string}, description: "Up to 100 refs or URNs, with commas."}
      - *dataOwner
    get:
      summary: Gets the documents that exist, in the order asked; 404 if none does.
      x-access: open
      parameters: [*dataFields, *dataLang]
      responses: *dataRead
    put:
      summary: Creates or wholly replaces one document.
      x-access: signed-in
      parameters: *dataStore
      requestBody: *dataBody
      responses: {"200": *dataDocuments, default: *dataError}
    delete:
      summary: "Deletes the documents: all, or none."
      x-access: signed-in
      parameters: [*dataIfMatch]
      responses: {"204": &dataGone {description: None of them is there now.}, default: *dataError}
  /services/{tenant}:
    get:
      summary: The registry of the vendor's SDKs. It is the same for every tenant.
      x-access: open
      parameters: [{name: tenant, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: "`services` lists identity, metadata and device, each with its `name`, `title`, `owner` and `location`."
          content: &dataObject {application/json: {schema: {type: object}}}
        default: *dataError
  /descriptor/raw:
    get:
      summary: Describes each resource's fields, filters, relationships and limits.
      x-access: open
      responses:
        "200": {description: "`resourcefuls`, by the resources' names.", content: *dataObject}
        default: *dataError
  /pauth/token:
    post:
      summary: Logs an account in. The token has only the account's data scopes and `read`.
      x-access: open
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [username, password]
              properties: {username: {type: string, description: "What stands before a backslash is ignored."}, password: {type: string}}
      responses: &dataGrant
        "200":
          description: A token.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataToken"}}}
        default: *dataError
  /oauth/token:
    post:
      summary: The same by OAuth. The client is an account and its password, or any name and a token, as Basic credentials or in the form.
      x-access: open
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [grant_type]
              properties:
                grant_type: {type: string, enum: [client_credentials, password]}
                client_id: {type: string}
                client_secret: {type: string}
                username: {type: string}
                password: {type: string}
      responses: *dataGrant
  /pauth/tenants:
    get:
      summary: The tenants in which the caller may work.
      x-access: signed-in
      responses:
        "200":
          description: The tenants, by name.
          content: {application/json: {schema: {type: object, properties: {tenants: {type: array, items: {$ref: "#/components/schemas/DataTenant"}}}}}}
        default: *dataError
  /pauth/access:
    get:
      summary: The caller's assignments.
      x-access: signed-in
      responses:
        "200": {description: "The caller's `name`, its `static` tenants, and whether it is `dynamic`.", content: *dataObject}
        default: *dataError
  /api/v2/data:
    get:
      summary: "The resources and tenants that the caller can read. The \"data\" event tells admins of each write."
      x-access: signed-in
      responses:
        "200":
          description: The overview.
          content: {application/json: {schema: {$ref: "#/components/schemas/DataOverview"}}}
        default: &dataOwnError {$ref: "#/components/responses/Error"}
  /api/v2/data/{resource}:
    description: As /data/{resource}, but with the agent's own errors, no CORS and no redirect to HTTPS.
    parameters: [*dataResource, *dataOwner, *dataFields, *dataLang]
    get:
      summary: Browses a resource.
      x-access: signed-in
      parameters: *dataBrowse
      responses: &dataOwnAnswers {"200": *dataDocuments, default: *dataOwnError}
    post:
      summary: Creates or wholly replaces documents.
      x-access: signed-in
      parameters: *dataStore
      requestBody: *dataBody
      responses: *dataOwnAnswers
  /api/v2/data/{resource}/{refs}:
    parameters: *dataByRef
    get:
      summary: Gets documents.
      x-access: signed-in
      parameters: [*dataFields, *dataLang]
      responses: *dataOwnAnswers
    put:
      summary: Creates or wholly replaces one document.
      x-access: signed-in
      parameters: *dataStore
      requestBody: *dataBody
      responses: *dataOwnAnswers
    delete:
      summary: Deletes documents.
      x-access: signed-in
      parameters: [*dataIfMatch]
      responses: {"204": *dataGone, default: *dataOwnError}
schemas:
  DataDocuments:
    type: object
    description: The documents stand under the resource's name, such as `contents`.
    additionalProperties: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/DataDocument"}}
    properties:
      linked:
        type: object
        description: Keyed by the paths that were included.
        additionalProperties: {type: array, items: {$ref: "#/components/schemas/DataDocument"}}
      meta:
        type: object
        description: Only in a browse. Links that do not apply are left out.
        properties:
          totalCount: {type: integer}
          facetCount: {type: object, additionalProperties: {type: object, additionalProperties: {type: integer}}}
          page: {type: integer}
          startAt: {type: integer}
          perPage: {type: integer}
          first: {type: string}
          prev: {type: string}
          next: {type: string}
          last: {type: string}
          continue: {type: string}
          linked: {type: object, description: Empty; present with an include.}
  DataDocument:
    type: object
    description: /descriptor/raw lists each resource's other fields.
    properties:
      ref: {type: string, description: "OWNER:NAME"}
      owner: {type: string, maxLength: 64}
      name: {type: string, maxLength: 128, description: Made up if a stored document has none.}
      custom: {type: object}
      createdAt: {type: string, format: date-time, readOnly: true}
      createdBy: {type: string, readOnly: true}
      updatedAt: {type: string, format: date-time, readOnly: true}
      updatedBy: {type: string, readOnly: true}
      version: {readOnly: true, description: "40 hexadecimal digits in a stored document."}
  DataError:
    type: object
    required: [statusCode, error, message]
    properties:
      statusCode: {type: integer}
      error: {type: string, description: The status's reason phrase.}
      message: {type: string}
      validation:
        type: object
        properties: {source: {const: payload}, keys: {type: array, items: {type: string}, description: Paths such as contents.2.title.}}
  DataToken:
    type: object
    required: [access_token, token_type, expires_in]
    properties: {access_token: {type: string}, token_type: {const: bearer}, expires_in: {type: integer}}
  DataTenant:
    type: object
    required: [name, public]
    properties: {name: {type: string}, title: {type: string}, public: {type: boolean, description: Readable without a token.}}
  DataOverview:
    type: object
    required: [resources, tenants]
    properties:
      resources:
        type: array
        items: {type: object, properties: {name: {type: string}, service: {type: string, enum: [metadata, identity, device]}}}
      tenants: {type: array, items: {$ref: "#/components/schemas/DataTenant"}}

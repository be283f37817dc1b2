paths:
  /underlay:
    get:
      summary: "Read the root package. HEAD works too. With underlay.public off, it needs the read or content scope."
      x-access: open
      security: []
      parameters:
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: If-Modified-Since, in: header, schema: {type: string}}
      responses:
        "200": {description: "The representation.", headers: {Link: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}, content: {application/n-quads: {}, application/ld+json: {}}}
        "304": {description: "The caller has this version."}
        "406": {description: "Accept allows neither RDF format."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Add a file or an assertion, named by its CID, to the root package."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, "*/*": {}}
      responses:
        "201": {description: "It is a member.", headers: {ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}, Location: {schema: {type: string}}}}
        "400": {description: "A bad header, or bad RDF."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Replace the root package's description and members."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, "*/*": {}}
      responses:
        "204": {description: "It is stored.", headers: {ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}}
        "400": {description: "A bad name or header, or bad RDF."}
        "409": {description: "The body is no package, or lists content that is not held."}
        "412": {description: "A condition does not hold."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
  /underlay/{path}:
    parameters:
      - {name: path, in: path, required: true, schema: {type: string}, description: "Names, each percent-encoded, separated by slashes."}
    get:
      summary: "Read a file, an assertion or a package. HEAD works too. With underlay.public off, it needs the read or content scope."
      x-access: open
      security: []
      parameters:
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: If-Modified-Since, in: header, schema: {type: string}}
        - {name: Range, in: header, schema: {type: string}, description: "For a file."}
      responses:
        "200": {description: "The representation.", headers: {Link: {schema: {type: string}}, ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}, content: {application/n-quads: {}, application/ld+json: {}, "*/*": {}}}
        "206": {description: "A range of a file."}
        "304": {description: "The caller has this version."}
        "404": {description: "Nothing is there."}
        "406": {description: "Accept allows neither RDF format."}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Add a file or an assertion, named by its CID, to a package."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, "*/*": {}}
      responses:
        "201": {description: "It is a member.", headers: {ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}, Location: {schema: {type: string}}}}
        "400": {description: "A bad header, or bad RDF."}
        "404": {description: "Nothing is there."}
        "405": {description: "That is not a package."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Create or replace a file, an assertion or a package."
      x-access: content
      parameters:
        - {name: Link, in: header, required: true, schema: {type: string}, description: "The type, as <http://underlay.org/ns#File>; rel=\"type\", or with Assertion or Package. A package adds <#c14n0>; rel=\"self\"."}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
        - {name: If-None-Match, in: header, schema: {type: string}}
      requestBody:
        required: true
        content: {application/n-quads: {}, application/ld+json: {}, "*/*": {}}
      responses:
        "204": {description: "It is stored.", headers: {ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}}
        "400": {description: "A bad name or header, or bad RDF."}
        "409": {description: "The parent is no package, two names clash, or listed content is not held."}
        "412": {description: "A condition does not hold."}
        "413": {description: "The body is over a limit."}
        "415": {description: "RDF in another format."}
        default: {$ref: "#/components/responses/Error"}
    x-mkcol:
      summary: "Make an empty package."
      x-access: content
      responses:
        "201": {description: "It is made.", headers: {ETag: {schema: {type: string}}, Last-Modified: {schema: {type: string}}}}
        "405": {description: "Something is there already."}
        "409": {description: "The parent is no package, or two names clash."}
        "415": {description: "The request has a body."}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: "Delete a resource, and all within it."
      x-access: content
      parameters:
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
      responses:
        "204": {description: "It is gone."}
        "400": {description: "A malformed condition."}
        "404": {description: "Nothing is there."}
        "412": {description: "A condition does not hold."}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/content:
    get:
      summary: "Describe the root package in plain JSON, with a page of its members. It is closed along with /underlay."
      x-access: open
      security: []
      parameters:
        - {name: after, in: query, schema: {type: string}, description: "The next of the previous page."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
      responses:
        "200": {description: "The listing.", content: {application/json: {schema: {$ref: "#/components/schemas/ResourceListing"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/content/{path}:
    parameters:
      - {name: path, in: path, required: true, schema: {type: string}, description: "Names, each percent-encoded, separated by slashes."}
    get:
      summary: "Describe an Underlay resource in plain JSON, with a page of its members. It is closed along with /underlay."
      x-access: open
      security: []
      parameters:
        - {name: after, in: query, schema: {type: string}, description: "The next of the previous page."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
      responses:
        "200": {description: "The listing.", content: {application/json: {schema: {$ref: "#/components/schemas/ResourceListing"}}}}
        default: {$ref: "#/components/responses/Error"}
schemas:
  Resource:
    type: object
    required: [name, kind, cid, size, created, modified]
    properties:
      name: {type: string, description: "Empty for the root, and the CID for a member that was posted."}
      kind: {enum: [file, assertion, package]}
      cid: {type: string}
      size: {type: integer, description: "The bytes of a file, or of the others' canonical N-Quads."}
      content_type: {type: string, description: "Of a file."}
      created: {type: string, format: date-time}
      modified: {type: string, format: date-time}
  ResourceListing:
    allOf:
      - {$ref: "#/components/schemas/Resource"}
      - type: object
        required: [members, public]
        properties:
          members: {type: array, items: {$ref: "#/components/schemas/Resource"}, description: "In order of name."}
          next: {type: string, description: "Set when more members follow."}
          public: {type: boolean, description: "Whether reading needs no token."}

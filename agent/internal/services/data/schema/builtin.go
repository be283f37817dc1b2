package schema

// Root is the tenant that owns the tenants and the device.
const Root = "root"

const (
	title    = Sortable | Prefix | Searched
	category = Sortable | Countable | Prefix
)

// Builtin describes every resource that the agent serves.
func Builtin() Set { return NewSet(append(catalogue(), device()...)...) }

// catalogue has the fields that the vendor's SDK reads or shows in its guide, since that drops any other without a word.
func catalogue() []*Resource {
	tags := func() *Field {
		return &Field{Name: "tags", Kind: Keyword, Shape: List, Traits: Countable | Prefix | Searched}
	}
	label := func(name string) *Field { return &Field{Name: name, Kind: Keyword, Traits: category} }
	synopsis := func(name string) *Field { return &Field{Name: name, Traits: Prefix | Searched} }
	return []*Resource{{
		Name: "contents", Singular: "content", Service: Metadata,
		Fields: []*Field{
			{Name: "title", Traits: title | Indexed, LocalisedBy: "localisedTitle"},
			{Name: "type", Kind: Keyword, Traits: category | Indexed},
			{Name: "tags", Kind: Keyword, Shape: List, Traits: Countable | Prefix | Searched | Indexed},
			{Name: "duration", Kind: Seconds, Traits: Sortable | Indexed},
			{Name: "releasedAt", Kind: Time, Traits: Sortable | Indexed},
			{Name: "parentRef", Kind: Ref, Traits: Countable | Indexed, To: "contents"},
			{Name: "categoryRefs", Kind: Ref, Shape: List, Traits: Countable | Indexed, To: "categories"},
			{Name: "localisedTitle", Shape: ByLanguage, Traits: Prefix},
			{Name: "description", Traits: Prefix | Searched, LocalisedBy: "localisedDescription"},
			{Name: "localisedDescription", Shape: ByLanguage, Traits: Prefix},
			synopsis("shortSynopsis"), synopsis("mediumSynopsis"), synopsis("longSynopsis"),
		},
		Relationships: []*Relationship{
			{Name: "parent", Via: "parentRef"},
			{Name: "children", From: "contents", Via: "parentRef"},
			{Name: "categories", Via: "categoryRefs"},
			{Name: "assets", From: "assets", Via: "contentRef", Intersectable: true},
			{Name: "offers", From: "offers", Via: "contentRefs", Intersectable: true},
		},
	}, {
		Name: "categories", Singular: "category", Service: Metadata,
		Fields: []*Field{
			{Name: "title", Traits: title | Indexed, LocalisedBy: "localisedTitle"},
			{Name: "parentRef", Kind: Ref, Traits: Countable | Indexed, To: "categories"},
			{Name: "localisedTitle", Shape: ByLanguage, Traits: Prefix},
			tags(), label("scheme"), label("value"),
		},
		Relationships: []*Relationship{
			{Name: "parent", Via: "parentRef"},
			{Name: "children", From: "categories", Via: "parentRef"},
			{Name: "contents", From: "contents", Via: "categoryRefs", Intersectable: true},
		},
	}, {
		Name: "assets", Singular: "asset", Service: Metadata,
		Fields: []*Field{
			{Name: "contentRef", Kind: Ref, Traits: Sortable | Indexed, To: "contents"},
			{Name: "type", Kind: Keyword, Traits: category | Indexed},
			{Name: "url", Traits: Sortable | Prefix},
			{Name: "title", Traits: title},
			// The specification's own examples of an asset give its address as src.
			{Name: "src", Traits: Prefix},
			tags(), label("fileFormat"), label("fullMediaType"),
		},
		Relationships: []*Relationship{{Name: "content", Via: "contentRef"}},
	}, {
		Name: "offers", Singular: "offer", Service: Metadata,
		Fields: []*Field{
			{Name: "title", Traits: title},
			{Name: "price", Kind: Number, Shape: ByCurrency, Traits: Prefix},
			{Name: "availabilityStartAt", Kind: Time, Traits: Sortable | UnsetLow | Indexed},
			{Name: "availabilityEndAt", Kind: Time, Traits: Sortable | UnsetHigh | Indexed},
			{Name: "contentRefs", Kind: Ref, Shape: List, Traits: Indexed, To: "contents"},
			tags(),
		},
		Relationships: []*Relationship{{Name: "contents", Via: "contentRefs"}},
	}, {
		Name: "tenants", Singular: "tenant", Service: Identity,
		Fields: []*Field{{Name: "title", Traits: title}, {Name: "public", Kind: Bool, Traits: Sortable | Countable}},
	}}
}

func device() []*Resource {
	label := func(name string) *Field { return &Field{Name: name, Kind: Keyword, Traits: category} }
	text := func(name string) *Field { return &Field{Name: name, Traits: title} }
	flag := func(name string) *Field { return &Field{Name: name, Kind: Bool, Traits: Sortable | Countable} }
	number := func(name string) *Field { return &Field{Name: name, Kind: Number, Traits: Sortable} }
	moment := func(name string) *Field { return &Field{Name: name, Kind: Time, Traits: Sortable} }
	list := func(name string) *Field { return &Field{Name: name, Kind: Keyword, Shape: List, Traits: Prefix} }
	ref := func(name, to string) *Field {
		return &Field{Name: name, Kind: Ref, Traits: Sortable | Countable, To: to}
	}
	return []*Resource{{
		Name: "packages", Singular: "package", Service: Device,
		Fields: []*Field{
			text("title"), label("version"), label("status"), label("type"), label("snapType"), flag("installed"),
			flag("updateAvailable"), label("updateVersion"), list("versions"), label("revision"), label("channel"), label("vendor"),
			label("confinement"), number("size"), moment("installedAt"), flag("unsigned"), flag("disabled"), flag("held"),
			label("managedBy"), number("uiPort"), ref("jobRef", "jobs"), text("summary"), text("description"), text("error"),
		},
		Relationships: []*Relationship{
			{Name: "services", From: "services", Via: "packageRef", Intersectable: true},
			{Name: "jobs", From: "jobs", Via: "packageRef", Intersectable: true},
			{Name: "job", Via: "jobRef"},
		},
	}, {
		Name: "jobs", Singular: "job", Service: Device,
		Fields: []*Field{
			text("summary"), label("kind"), label("status"), ref("packageRef", "packages"), label("version"), number("progress"),
			moment("createdAt"), label("createdBy"), {Name: "endedAt", Kind: Time, Traits: Sortable | UnsetHigh},
			flag("rolledBack"), ref("parentRef", "jobs"), text("message"), text("error"),
		},
		Relationships: []*Relationship{
			{Name: "package", Via: "packageRef"},
			{Name: "parent", Via: "parentRef"},
			{Name: "children", From: "jobs", Via: "parentRef", Intersectable: true},
		},
	}, {
		Name: "services", Singular: "service", Service: Device,
		Fields:        []*Field{text("title"), ref("packageRef", "packages"), label("state"), number("restarts"), number("memory")},
		Relationships: []*Relationship{{Name: "package", Via: "packageRef"}},
	}, {
		Name: "devices", Singular: "device", Service: Device,
		Fields: []*Field{text("host"), flag("self"), number("port"), list("addresses"), label("deviceId"), label("version"), label("architecture")},
	}, {
		Name: "pilets", Singular: "pilet", Service: Device,
		Fields: []*Field{
			text("title"), label("feed"), label("version"), flag("enabled"), flag("pinned"), flag("mirrored"), flag("complete"),
			label("spec"), number("size"), number("versionCount"), moment("createdAt"), moment("updatedAt"),
		},
	}, {
		Name: "pins", Singular: "pin", Service: Device, AdminOnly: true,
		Fields: []*Field{
			text("title"), label("siteName"), label("account"), label("state"), number("version"), number("files"), number("size"),
			number("diskUsage"), number("peers"), list("domains"), moment("createdAt"), {Name: "url", Traits: Prefix}, text("description"),
		},
	}}
}

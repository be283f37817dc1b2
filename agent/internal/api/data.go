package api

import "encoding/json"

// DataOverview is what the caller can read through the data API.
type DataOverview struct {
	Resources []DataResource `json:"resources"`
	Tenants   []DataTenant   `json:"tenants"`
}

// DataResource is a type of document.
type DataResource struct {
	Name string `json:"name"`
	// Service is "metadata" for the catalogue, "identity" for the tenants, or "device" for what is read-only.
	Service string `json:"service"`
}

// DataTenant is an owner of documents.
type DataTenant struct {
	Name  string `json:"name"`
	Title string `json:"title,omitempty"`
	// Public is set while its catalogue can be read without a token.
	Public bool `json:"public"`
}

// DataSheet is the documents that a CSV file holds. None of them is stored yet.
type DataSheet struct {
	Rows []DataRow `json:"rows"`
	// Notes are sentences about what was assumed or left out.
	Notes []string `json:"notes"`
}

// DataRow is one document of a DataSheet, with the number that a spreadsheet shows for its row.
type DataRow struct {
	Row      int             `json:"row"`
	Document json.RawMessage `json:"document"`
}

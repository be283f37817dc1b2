package jsonld

import "strings"

// Most JSON-LD in the world names the context of schema.org, so it has to work with no copy on the device. Nearly all
// of its 3,000 terms only repeat its "@vocab". What is built in is the facts about the others, as of version 30.

const (
	schemaOrg = "http://schema.org/"

	// schemaOrgLinks are the properties whose strings are IRIs, and schemaOrgDates those whose strings are dates.
	schemaOrgLinks = `
acquireLicensePage actionableFeedbackPolicy afterMedia archivedAt associatedDisease beforeMedia benefitsSummaryUrl codeRepository
colleague colorSwatch constraintProperty contentUrl correctionsPolicy discussionUrl diseasePreventionInfo diseaseSpreadStatistics
diversityPolicy diversityStaffingReport documentation downloadUrl duringMedia embedUrl ethicsPolicy gameLocation gettingTestedInfo
hasGS1DigitalLink hasMap hasMolecularFunction healthPlanMarketingUrl image inCodeSet inDefinedTermSet installUrl isBasedOn
isBasedOnUrl isInvolvedInBiologicalProcess isLocatedInSubcellularLocation isPartOf labelDetails layoutImage license logo
mainEntityOfPage map maps masthead merchantReturnLink missionCoveragePrioritiesPolicy newsUpdatesAndGuidelines noBylinesPolicy
originalMediaLink paymentUrl prescribingInfo productReturnLink publicTransportClosuresInfo publishingPrinciples
quarantineGuidelines relatedLink replyToUrl sameAs schoolClosuresInfo screenshot sdLicense season serviceUrl shippingSettingsLink
significantLink significantLinks speakable target targetUrl thumbnailUrl tourBookingPage trackingUrl travelBans
unnamedSourcesPolicy url usageInfo verificationFactCheckingPolicy webFeed`
	schemaOrgDates = `
applicationStartDate auditDate availabilityEnds availabilityStarts birthDate commentTime dateCreated dateDeleted dateIssued
dateModified datePosted datePublished dateRead dateVehicleFirstRegistered deathDate dissolutionDate endDate exceptDate
expectedArrivalFrom expectedArrivalUntil expires foundingDate guidelineDate lastReviewed legislationDate
legislationDateOfApplicability legislationDateVersion merchantReturnDays modelDate observationDate orderDate paymentDueDate
previousStartDate priceValidUntil productionDate purchaseDate releaseDate scheduledPaymentDate scheduledTime sdDatePublished
startDate uploadDate validFrom validThrough validUntil vehicleModelDate`
	schemaOrgPrefixes = `
bibo=http://purl.org/ontology/bibo/ brick=https://brickschema.org/schema/Brick# cmns-cls=https://www.omg.org/spec/Commons/Classifiers/
cmns-col=https://www.omg.org/spec/Commons/Collections/ cmns-dt=https://www.omg.org/spec/Commons/DatesAndTimes/
cmns-ge=https://www.omg.org/spec/Commons/GeopoliticalEntities/ cmns-id=https://www.omg.org/spec/Commons/Identifiers/
cmns-loc=https://www.omg.org/spec/Commons/Locations/ cmns-q=https://www.omg.org/spec/Commons/Quantities/
cmns-txt=https://www.omg.org/spec/Commons/Text/ csvw=http://www.w3.org/ns/csvw# dc=http://purl.org/dc/elements/1.1/
dcam=http://purl.org/dc/dcam/ dcat=http://www.w3.org/ns/dcat# dcmitype=http://purl.org/dc/dcmitype/ dct=http://purl.org/dc/terms/
dcterms=http://purl.org/dc/terms/ dctype=http://purl.org/dc/dcmitype/ doap=http://usefulinc.com/ns/doap#
eli=http://data.europa.eu/eli/ontology# fibo-be-corp-corp=https://spec.edmcouncil.org/fibo/ontology/BE/Corporations/Corporations/
fibo-be-ge-ge=https://spec.edmcouncil.org/fibo/ontology/BE/GovernmentEntities/GovernmentEntities/
fibo-be-le-cb=https://spec.edmcouncil.org/fibo/ontology/BE/LegalEntities/CorporateBodies/
fibo-be-le-lp=https://spec.edmcouncil.org/fibo/ontology/BE/LegalEntities/LegalPersons/
fibo-be-nfp-nfp=https://spec.edmcouncil.org/fibo/ontology/BE/NotForProfitOrganizations/NotForProfitOrganizations/
fibo-be-oac-cctl=https://spec.edmcouncil.org/fibo/ontology/BE/OwnershipAndControl/CorporateControl/
fibo-fbc-dae-dbt=https://spec.edmcouncil.org/fibo/ontology/FBC/DebtAndEquities/Debt/
fibo-fbc-pas-fpas=https://spec.edmcouncil.org/fibo/ontology/FBC/ProductsAndServices/FinancialProductsAndServices/
fibo-fnd-acc-cur=https://spec.edmcouncil.org/fibo/ontology/FND/Accounting/CurrencyAmount/
fibo-fnd-agr-ctr=https://spec.edmcouncil.org/fibo/ontology/FND/Agreements/Contracts/
fibo-fnd-arr-doc=https://spec.edmcouncil.org/fibo/ontology/FND/Arrangements/Documents/
fibo-fnd-arr-lif=https://spec.edmcouncil.org/fibo/ontology/FND/Arrangements/Lifecycles/
fibo-fnd-dt-oc=https://spec.edmcouncil.org/fibo/ontology/FND/DatesAndTimes/Occurrences/
fibo-fnd-org-org=https://spec.edmcouncil.org/fibo/ontology/FND/Organizations/Organizations/
fibo-fnd-pas-pas=https://spec.edmcouncil.org/fibo/ontology/FND/ProductsAndServices/ProductsAndServices/
fibo-fnd-plc-adr=https://spec.edmcouncil.org/fibo/ontology/FND/Places/Addresses/
fibo-fnd-plc-fac=https://spec.edmcouncil.org/fibo/ontology/FND/Places/Facilities/
fibo-fnd-plc-loc=https://spec.edmcouncil.org/fibo/ontology/FND/Places/Locations/
fibo-fnd-pty-pty=https://spec.edmcouncil.org/fibo/ontology/FND/Parties/Parties/
fibo-fnd-rel-rel=https://spec.edmcouncil.org/fibo/ontology/FND/Relations/Relations/
fibo-pay-ps-ps=https://spec.edmcouncil.org/fibo/ontology/PAY/PaymentServices/PaymentServices/ foaf=http://xmlns.com/foaf/0.1/
gleif-L1=https://www.gleif.org/ontology/L1/ gs1=https://ref.gs1.org/voc/ hydra=http://www.w3.org/ns/hydra/core#
lcc-3166-1=https://www.omg.org/spec/LCC/Countries/ISO3166-1-CountryCodes/
lcc-4217=https://www.omg.org/spec/LCC/Countries/ISO4217-CurrencyCodes/ lcc-cr=https://www.omg.org/spec/LCC/Countries/CountryRepresentation/
lcc-lr=https://www.omg.org/spec/LCC/Languages/LanguageRepresentation/ lrmoo=http://iflastandards.info/ns/lrm/lrmoo/
mo=http://purl.org/ontology/mo/ odrl=http://www.w3.org/ns/odrl/2/ og=http://ogp.me/ns# org=http://www.w3.org/ns/org#
owl=http://www.w3.org/2002/07/owl# prof=http://www.w3.org/ns/dx/prof/ prov=http://www.w3.org/ns/prov# qb=http://purl.org/linked-data/cube#
rdf=http://www.w3.org/1999/02/22-rdf-syntax-ns# rdfs=http://www.w3.org/2000/01/rdf-schema# sarif=http://sarif.info/
schema=http://schema.org/ sh=http://www.w3.org/ns/shacl# skos=http://www.w3.org/2004/02/skos/core#
snomed=http://purl.bioontology.org/ontology/SNOMEDCT/ sosa=http://www.w3.org/ns/sosa/ ssn=http://www.w3.org/ns/ssn/
time=http://www.w3.org/2006/time# unece=http://unece.org/vocab# vann=http://purl.org/vocab/vann/ vcard=http://www.w3.org/2006/vcard/ns#
void=http://rdfs.org/ns/void# xml=http://www.w3.org/XML/1998/namespace xsd=http://www.w3.org/2001/XMLSchema#`

	// schemaOrgMark is a key that JSON-LD ignores. Its value is of a type that no document can have.
	schemaOrgMark = "@abridged"
)

type abridged struct{}

func isSchemaOrg(url string) bool {
	scheme, rest, _ := strings.Cut(strings.ToLower(url), "://")
	switch host, path, _ := strings.Cut(rest, "/"); path {
	case "", "docs/jsonldcontext.json", "docs/jsonldcontext.jsonld":
		// Hosts such as health-lifesci.schema.org are former extensions, which are now part of it.
		return (scheme == "http" || scheme == "https") && strings.HasSuffix("."+host, ".schema.org")
	}
	return false
}

func schemaOrgContext() object {
	terms := object{schemaOrgMark: abridged{}, "@vocab": schemaOrg, "id": "@id", "type": "@type", "HTML": object{"@id": "rdf:HTML"}}
	for coercion, names := range map[string]string{"@id": schemaOrgLinks, schemaOrg + "Date": schemaOrgDates} {
		for name := range strings.FieldsSeq(names) {
			terms[name] = object{"@id": schemaOrg + name, "@type": coercion}
		}
	}
	for pair := range strings.FieldsSeq(schemaOrgPrefixes) {
		prefix, iri, _ := strings.Cut(pair, "=")
		terms[prefix] = iri
	}
	return terms
}

// checkNotShadowed refuses a term whose meaning depends on whether schema.org has one of that name, which the built-in
// context cannot tell: one that was defined before it, or one with no definition under a later "@vocab".
func (c *context) checkNotShadowed(name string, definition *term) {
	if c.schemaOrgSince == 0 || strings.ContainsAny(name, ":/#") || name == "" {
		return
	}
	if definition == nil && c.vocabulary != schemaOrg || definition != nil && definition.serial <= c.schemaOrgSince {
		refuse("both schema.org and another context may define %.80q, and the built-in context of schema.org cannot tell: "+
			"define it after schema.org, or save a copy of that context on the device, as schema.org.jsonld in underlay.contexts_dir", name)
	}
}

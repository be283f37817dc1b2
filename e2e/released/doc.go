// Package released holds the project to what its releases offered: exported Go names, settings and
// routes. Its tests need nothing but Go, so "make test" runs them. A compile error in an api_ file
// means that a program written against that release would no longer compile: mend the product.
package released

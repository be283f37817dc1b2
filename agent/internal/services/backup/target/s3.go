package target

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/internal/await"
	"webdm/internal/lazy"
)

const (
	s3Attempts = 3
	s3Pause    = 500 * time.Millisecond
	maxS3Page  = 8 << 20
)

var (
	regionForm = lazy.Regexp(`^[A-Za-z0-9_-]{0,64}$`)
	// codeForm keeps all but a refusal's code out of errors. Its message can repeat the request, with the access key.
	codeForm  = lazy.Regexp(`^[A-Za-z.]{1,64}$`)
	fullCodes = []string{"QuotaExceeded", "XMinioStorageFull", "XMinioAdminBucketQuotaExceeded", "InsufficientCapacity"}
)

func checkS3(address *url.URL, place *api.BackupTarget) error {
	switch {
	case strings.Trim(address.Path, "/") == "":
		return route.BadRequest("name the bucket in the target's URL, as in %s://%s/bucket", address.Scheme, address.Host)
	case place.AccessKey == "" || place.SecretKey == "":
		return route.BadRequest("an S3 target needs an access key and a secret key")
	case strings.ContainsFunc(place.AccessKey, func(r rune) bool { return r <= ' ' || r > '~' }):
		return route.BadRequest("the access key has a space or a character that no access key has: copy it again")
	case !regionForm().MatchString(place.Region):
		return route.BadRequest("the region has to be a name such as eu-west-1")
	}
	return nil
}

// bucket speaks the four calls of S3 that backups need, with the bucket in the path. It knows no other
// endpoint and no other source of credentials than the place.
type bucket struct {
	origin, name, prefix string
	signer               signer
	client               *http.Client
}

func newS3(place api.BackupTarget, proxy outbound.Proxy) *bucket {
	address, _ := url.Parse(place.URL)
	name, prefix, _ := strings.Cut(strings.Trim(address.Path, "/"), "/")
	return &bucket{
		origin: address.Scheme + "://" + address.Host, name: name, prefix: prefix,
		signer: signer{accessKey: place.AccessKey, secretKey: place.SecretKey, region: strings.ToLower(cmp.Or(place.Region, "us-east-1"))},
		client: &http.Client{
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
			Transport: &http.Transport{
				Proxy: proxy.ForRequest, OnProxyConnectResponse: outbound.ExplainRefusal, DialContext: (&net.Dialer{Timeout: connectWait}).DialContext,
				TLSHandshakeTimeout: connectWait, MaxIdleConnsPerHost: 4, DisableCompression: true,
			},
		},
	}
}

// call tries again after a broken connection or a fault of the server's, which S3 asks its clients to expect.
func (b *bucket) call(ctx context.Context, method, key string, query url.Values, body []byte, limit int64) ([]byte, error) {
	for attempt := 1; ; attempt++ {
		answer, again, err := b.callOnce(ctx, method, key, query, body, limit)
		if !again || attempt == s3Attempts || !await.Sleep(ctx, time.Duration(attempt)*s3Pause) {
			return answer, err
		}
	}
}

func (b *bucket) callOnce(ctx context.Context, method, key string, query url.Values, body []byte, limit int64) (_ []byte, again bool, _ error) {
	request, err := http.NewRequestWithContext(ctx, method, b.origin+escapePath(path.Join("/", b.name, key)), bytes.NewReader(body))
	if err != nil {
		return nil, false, err
	}
	request.URL.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	b.signer.sign(request, body, time.Now())
	response, err := b.client.Do(request)
	if err != nil {
		return nil, true, errors.Unwrap(err)
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		err := refusal(response)
		return nil, response.StatusCode >= http.StatusInternalServerError && !errors.Is(err, errFull), err
	}
	answer, err := readUpTo(response.Body, response.ContentLength, limit)
	return answer, err != nil, err
}

func refusal(response *http.Response) error {
	var answer struct{ Code string }
	if xml.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&answer) != nil || !codeForm().MatchString(answer.Code) {
		answer.Code = http.StatusText(response.StatusCode)
	}
	advice := ""
	switch status := response.StatusCode; {
	case status == http.StatusInsufficientStorage || slices.Contains(fullCodes, answer.Code):
		return errFull
	case answer.Code == "NoSuchBucket":
		advice = ": make the bucket first"
	case status == http.StatusNotFound:
		return fs.ErrNotExist
	case answer.Code == "RequestTimeTooSkewed":
		advice = ": set this device's clock"
	case status < http.StatusBadRequest || answer.Code == "AuthorizationHeaderMalformed":
		advice = ": check the URL and the region"
	case status == http.StatusForbidden || status == http.StatusUnauthorized:
		advice = ": check the access key, the secret key, the region and this device's clock"
	case status >= http.StatusInternalServerError:
		advice = ": it may be full or failing, so look at its log"
	}
	return fmt.Errorf("the server answered %d %s%s", response.StatusCode, answer.Code, advice)
}

func (b *bucket) put(ctx context.Context, name string, content []byte) error {
	_, err := b.call(ctx, http.MethodPut, path.Join(b.prefix, name), nil, content, maxS3Page)
	return err
}

func (b *bucket) get(ctx context.Context, name string, limit int64) ([]byte, error) {
	return b.call(ctx, http.MethodGet, path.Join(b.prefix, name), nil, nil, limit)
}

func (b *bucket) remove(ctx context.Context, name string) error {
	_, err := b.call(ctx, http.MethodDelete, path.Join(b.prefix, name), nil, nil, maxS3Page)
	return err
}

func (b *bucket) list(ctx context.Context, folder string, alive func()) (map[string]int64, error) {
	prefix := path.Join(b.prefix, folder) + "/"
	sizes, query := map[string]int64{}, url.Values{"list-type": {"2"}, "prefix": {prefix}}
	for pages := 0; len(sizes) <= maxListed && pages <= maxListed/100; pages++ {
		text, err := b.call(ctx, http.MethodGet, "", query, nil, maxS3Page)
		if alive(); err != nil {
			return nil, err
		}
		var page struct {
			XMLName               xml.Name `xml:"ListBucketResult"`
			IsTruncated           bool
			NextContinuationToken string
			Contents              []struct {
				Key  string
				Size int64
			}
		}
		if xml.Unmarshal(text, &page) != nil || page.IsTruncated && page.NextContinuationToken == "" {
			return nil, errors.New("its answer is not that of an S3 server")
		}
		for _, object := range page.Contents {
			if name, within := strings.CutPrefix(object.Key, prefix); within && name != "" && !strings.HasSuffix(name, "/") {
				sizes[folder+"/"+name] = object.Size
			}
		}
		if !page.IsTruncated {
			return sizes, nil
		}
		query.Set("continuation-token", page.NextContinuationToken)
	}
	return nil, errTooManyKept
}

func (b *bucket) flush() error { return nil }

func (b *bucket) close() { b.client.CloseIdleConnections() }

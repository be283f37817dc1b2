package storage

import (
	"encoding/json"
	"fmt"

	bolt "go.etcd.io/bbolt"
)

// PutJSON stores value under key.
func PutJSON(bucket *bolt.Bucket, key string, value any) error {
	record, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return bucket.Put([]byte(key), record)
}

// GetJSON reads the record under key, and reports whether there is one.
func GetJSON[T any](bucket *bolt.Bucket, key string) (value T, found bool, err error) {
	record := bucket.Get([]byte(key))
	if record == nil {
		return value, false, nil
	}
	return value, true, decode(record, &value)
}

// EachJSON visits every record, in key order.
func EachJSON[T any](bucket *bolt.Bucket, visit func(key string, value T) error) error {
	return bucket.ForEach(func(key, record []byte) error {
		var value T
		if err := decode(record, &value); err != nil {
			return err
		}
		return visit(string(key), value)
	})
}

func decode(record []byte, target any) error {
	if err := json.Unmarshal(record, target); err != nil {
		return fmt.Errorf("a stored record is damaged: %w", err)
	}
	return nil
}

"""Each home's net power and the neighbourhood's sums, which InfluxQL cannot join by itself."""

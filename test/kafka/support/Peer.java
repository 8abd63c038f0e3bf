import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Kafka's own client, as a witness that shares no code with ours: ADDRESS COMMAND TOPIC [ARGUMENT...]. */
public class Peer {
  public static void main(String[] args) {
    switch (args[1]) {
      case "compress" -> compress(args[0], args[2], Integer.parseInt(args[3]));
      case "transact" -> transact(args[0], args[2], Arrays.copyOfRange(args, 3, args.length));
      default -> read(args[0], args[2], args[1]);
    }
  }

  /** Writes the numbers below `count` with each codec, as a key and in a value that compresses well. */
  static void compress(String address, String topic, int count) {
    for (String codec : List.of("gzip", "snappy", "lz4", "zstd")) {
      try (var producer = producer(address, "compression.type", codec)) {
        for (int n = 0; n < count; n++) {
          producer.send(new ProducerRecord<>(topic, "key " + n, codec + "," + n + "," + "x".repeat(200)));
        }
      }
    }
  }

  /** Writes each value in a transaction of its own, which is aborted if the value starts with "abort". */
  static void transact(String address, String topic, String[] values) {
    try (var producer = producer(address, "transactional.id", topic)) {
      producer.initTransactions();
      for (String value : values) {
        producer.beginTransaction();
        producer.send(new ProducerRecord<>(topic, value));
        producer.flush();
        if (value.startsWith("abort")) producer.abortTransaction();
        else producer.commitTransaction();
      }
    }
  }

  /** Prints every value that is there at an isolation level. */
  static void read(String address, String topic, String isolation) {
    Map<String, Object> settings = Map.of("bootstrap.servers", address, "isolation.level", isolation, "fetch.max.wait.ms", 50);
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(p -> new TopicPartition(topic, p.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      // The markers of a commit are written after it is acknowledged, so the end is that of the whole log.
      Map<TopicPartition, Long> ends;
      try (var all = new KafkaConsumer<>(Map.of("bootstrap.servers", address), new StringDeserializer(), new StringDeserializer())) {
        ends = all.endOffsets(partitions);
      }
      var text = new StringBuilder();
      while (partitions.stream().anyMatch(p -> consumer.position(p) < ends.get(p))) {
        for (var record : consumer.poll(Duration.ofMillis(100))) text.append(record.value()).append('\n');
      }
      System.out.print(text);
    }
  }

  static KafkaProducer<String, String> producer(String address, String key, String value) {
    Map<String, Object> settings = Map.of("bootstrap.servers", address, "batch.size", 200_000, "linger.ms", 500, key, value);
    return new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
  }
}

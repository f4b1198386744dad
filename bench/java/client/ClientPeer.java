import com.google.api.core.ApiFuture;
import com.google.cloud.bigquery.storage.v1.*;
import com.google.common.util.concurrent.MoreExecutors;
import com.google.gson.*;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.DynamicMessage;
import java.io.*;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.*;
import org.apache.avro.Schema;
import org.apache.avro.generic.*;
import org.apache.avro.io.*;

/**
 * Google's Java client with no engine around it, for a schema that is known only at run time:
 * DynamicMessage into a StreamWriter, and Avro GenericRecords out of ReadRows.
 */
public class ClientPeer {
  static final int REQUEST_BYTES = 512 * 1024;

  public static void main(String[] args) {
    Task task = Task.parse(args[0]);
    Tally.run(() -> {
      if (task.isRead()) read(task);
      else write(task);
    });
  }

  static void read(Task task) throws IOException {
    BigQueryReadClient client = Loopback.readClient(task.grpc());
    ReadSession session = client.createReadSession(
        "projects/" + task.project(),
        ReadSession.newBuilder().setTable(task.tablePath()).setDataFormat(DataFormat.AVRO).build(),
        1);
    Schema schema = new Schema.Parser().parse(session.getAvroSchema().getSchema());
    DatumReader<GenericRecord> reader =
        new GenericDatumReader<>(schema, schema, new GenericData().setFastReaderEnabled(true));
    ReadRowsRequest request = ReadRowsRequest.newBuilder().setReadStream(session.getStreams(0).getName()).build();
    BinaryDecoder decoder = null;
    for (ReadRowsResponse response : client.readRowsCallable().call(request)) {
      decoder = DecoderFactory.get().binaryDecoder(response.getAvroRows().getSerializedBinaryRows().toByteArray(), decoder);
      for (long left = response.getRowCount(); left > 0; left--) Tally.addRead(reader.read(null, decoder), task);
    }
  }

  static void write(Task task) throws Exception {
    BigQueryWriteClient client = Loopback.writeClient(task.grpc());
    long rowCount = task.rowCount();
    String stream = task.tablePath() + "/streams/_default";
    TableSchema schema = client
        .getWriteStream(GetWriteStreamRequest.newBuilder().setName(stream).setView(WriteStreamView.FULL).build())
        .getTableSchema();
    Descriptor descriptor = BQTableSchemaToProtoDescriptor.convertBQTableSchemaToProtoDescriptor(schema);
    List<Object[]> pool = task.rows().map(row -> recordOf(row, schema.getFieldsList())).toList();
    StreamWriter writer = StreamWriter.newBuilder(stream, client)
        .setWriterSchema(ProtoSchemaConverter.convert(descriptor))
        .setMaxInflightBytes(16 << 20)
        .build();
    ApiFuture<AppendRowsResponse> last = null;
    for (long sent = 0; sent < rowCount; ) {
      ProtoRows.Builder request = ProtoRows.newBuilder();
      for (int bytes = 0; bytes < REQUEST_BYTES && sent < rowCount; sent++) {
        var row = messageOf(pool.get((int) (sent % pool.size())), descriptor).toByteString();
        request.addSerializedRows(row);
        bytes += row.size();
      }
      int count = request.getSerializedRowsCount();
      ApiFuture<AppendRowsResponse> answer = writer.append(request.build());
      answer.addListener(() -> acknowledge(answer, count), MoreExecutors.directExecutor());
      last = answer;
    }
    last.get();
  }

  static void acknowledge(ApiFuture<AppendRowsResponse> answer, int count) {
    try {
      answer.get();
      Tally.add(count);
    } catch (Exception error) {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }

  /** A row as Java values, by position. It is made before the timing. */
  static Object[] recordOf(JsonObject json, List<TableFieldSchema> fields) {
    return fields.stream().map(field -> valueOf(json.get(field.getName()), field)).toArray();
  }

  static Object valueOf(JsonElement json, TableFieldSchema field) {
    if (json.isJsonNull()) return null;
    if (json.isJsonArray()) return json.getAsJsonArray().asList().stream().map(item -> valueOf(item, field)).toList();
    return switch (field.getType()) {
      case INT64 -> json.getAsLong();
      case DOUBLE -> json.getAsDouble();
      case BOOL -> json.getAsBoolean();
      case NUMERIC -> json.getAsBigDecimal();
      case TIMESTAMP -> ChronoUnit.MICROS.between(Instant.EPOCH, Instant.parse(json.getAsString()));
      case STRUCT -> recordOf(json.getAsJsonObject(), field.getFieldsList());
      default -> json.getAsString();
    };
  }

  static DynamicMessage messageOf(Object[] row, Descriptor descriptor) {
    DynamicMessage.Builder message = DynamicMessage.newBuilder(descriptor);
    List<FieldDescriptor> fields = descriptor.getFields();
    for (int index = 0; index < row.length; index++) {
      FieldDescriptor field = fields.get(index);
      Object value = row[index];
      if (value instanceof BigDecimal decimal) value = BigDecimalByteStringEncoder.encodeToNumericByteString(decimal);
      if (value instanceof Object[] record) value = messageOf(record, field.getMessageType());
      if (value != null) message.setField(field, value);
    }
    return message.build();
  }
}

import com.google.api.client.json.gson.GsonFactory;
import com.google.api.gax.rpc.ServerStream;
import com.google.api.services.bigquery.model.Table;
import com.google.api.services.bigquery.model.TableSchema;
import com.google.cloud.bigquery.Dataset;
import com.google.cloud.bigquery.TableDefinition;
import com.google.cloud.bigquery.storage.v1.*;
import com.google.cloud.flink.bigquery.common.config.CredentialsOptions;
import com.google.cloud.flink.bigquery.services.BigQueryServices;
import com.google.cloud.flink.bigquery.services.TablePartitionInfo;
import com.google.protobuf.Int64Value;
import java.io.*;
import java.net.URL;
import java.util.*;

/** The connector has no endpoint option. Its testing hook takes this, which sends every call to the task's server. */
record LoopbackServices(Task task) implements BigQueryServices {
  @Override
  public StorageReadClient createStorageReadClient(CredentialsOptions unused) throws IOException {
    return new Reads(Loopback.readClient(task.grpc()));
  }

  @Override
  public StorageWriteClient createStorageWriteClient(CredentialsOptions unused) throws IOException {
    return new Writes(Loopback.writeClient(task.grpc()));
  }

  @Override
  public QueryDataClient createQueryDataClient(CredentialsOptions unused) {
    return new Tables(task);
  }

  record Responses(ServerStream<ReadRowsResponse> call) implements BigQueryServerStream<ReadRowsResponse> {
    public Iterator<ReadRowsResponse> iterator() {
      return call.iterator();
    }

    public void cancel() {
      call.cancel();
    }
  }

  record Reads(BigQueryReadClient google) implements StorageReadClient {
    public ReadSession createReadSession(CreateReadSessionRequest request) {
      return google.createReadSession(request);
    }

    public Responses readRows(ReadRowsRequest request) {
      return new Responses(google.readRowsCallable().call(request));
    }

    public void close() {
      google.close();
    }
  }

  record Writes(BigQueryWriteClient google) implements StorageWriteClient {
    public StreamWriter createStreamWriter(String stream, ProtoSchema schema, boolean isPooled, String traceId)
        throws IOException {
      // Only the default stream is pooled, and the pool may open channels of its own.
      if (isPooled) throw new UnsupportedOperationException("The benchmark writes exactly once.");
      return StreamWriter.newBuilder(stream, google).setWriterSchema(schema).setTraceId(traceId).build();
    }

    public WriteStream createWriteStream(String table, WriteStream.Type type) {
      return google.createWriteStream(table, WriteStream.newBuilder().setType(type).build());
    }

    public FlushRowsResponse flushRows(String stream, long offset) {
      return google.flushRows(FlushRowsRequest.newBuilder().setWriteStream(stream).setOffset(Int64Value.of(offset)).build());
    }

    public FinalizeWriteStreamResponse finalizeWriteStream(String stream) {
      return google.finalizeWriteStream(stream);
    }

    public void close() {
      google.close();
    }
  }

  /** The task's table exists and has no partitions. */
  record Tables(Task task) implements QueryDataClient {
    public TableSchema getTableSchema(String project, String dataset, String table) {
      try (InputStream body = new URL(task.rest() + "/bigquery/v2/" + task.tablePath()).openStream()) {
        return GsonFactory.getDefaultInstance().fromInputStream(body, Table.class).getSchema();
      } catch (IOException error) {
        throw new UncheckedIOException(error);
      }
    }

    public Boolean tableExists(String project, String dataset, String table) {
      return getTableSchema(project, dataset, table) != null;
    }

    /** Without a dataset the connector assumes the smaller limit on writers, of which one is far below. */
    public Dataset getDataset(String project, String dataset) {
      return null;
    }

    public List<String> retrieveTablePartitions(String project, String dataset, String table) {
      return List.of();
    }

    public Optional<TablePartitionInfo> retrievePartitionColumnInfo(String project, String dataset, String table) {
      return Optional.empty();
    }

    public void createDataset(String project, String dataset, String region) {
      throw new UnsupportedOperationException("The benchmark creates no dataset.");
    }

    public void createTable(String project, String dataset, String table, TableDefinition definition) {
      throw new UnsupportedOperationException("The benchmark creates no table.");
    }
  }
}

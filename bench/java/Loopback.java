import com.google.api.gax.core.NoCredentialsProvider;
import com.google.api.gax.grpc.InstantiatingGrpcChannelProvider;
import com.google.cloud.bigquery.storage.v1.*;
import java.io.IOException;

/** Google's Storage clients on a plain-text channel, with no credentials. */
class Loopback {
  static BigQueryReadClient readClient(String endpoint) throws IOException {
    return BigQueryReadClient.create(BigQueryReadSettings.newBuilder()
        .setEndpoint(endpoint)
        .setTransportChannelProvider(channel(endpoint))
        .setCredentialsProvider(NoCredentialsProvider.create())
        .build());
  }

  static BigQueryWriteClient writeClient(String endpoint) throws IOException {
    return BigQueryWriteClient.create(BigQueryWriteSettings.newBuilder()
        .setEndpoint(endpoint)
        .setTransportChannelProvider(channel(endpoint))
        .setCredentialsProvider(NoCredentialsProvider.create())
        .build());
  }

  @SuppressWarnings("deprecation")
  private static InstantiatingGrpcChannelProvider channel(String endpoint) {
    return InstantiatingGrpcChannelProvider.newBuilder()
        .setEndpoint(endpoint)
        .setMaxInboundMessageSize(Integer.MAX_VALUE)
        .setAttemptDirectPath(false)
        .setChannelConfigurator(channel -> channel.usePlaintext())
        .build();
  }
}

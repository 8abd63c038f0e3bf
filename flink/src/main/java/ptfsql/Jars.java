package ptfsql;

import java.io.BufferedOutputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URL;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.jar.Attributes;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.stream.Stream;
import java.util.zip.Deflater;

/** Merges folders and JARs into one JAR that runs {@link Main}. As a program: {@code Jars TARGET PART...} */
public final class Jars {
    private final Set<String> written = new HashSet<>();
    /** Several parts may list providers of one service. */
    private final Map<String, ByteArrayOutputStream> services = new TreeMap<>();
    private final JarOutputStream out;

    private Jars(JarOutputStream out) {
        this.out = out;
    }

    public static void main(String[] args) throws IOException {
        merge(Path.of(args[0]), Arrays.stream(args).skip(1).map(Path::of).toList());
    }

    /** The JAR that holds the bridge and V8. */
    static URL own() {
        return Jars.class.getProtectionDomain().getCodeSource().getLocation();
    }

    static void merge(Path target, List<Path> parts) throws IOException {
        Manifest manifest = new Manifest();
        manifest.getMainAttributes().put(Attributes.Name.MANIFEST_VERSION, "1.0");
        manifest.getMainAttributes().put(Attributes.Name.MAIN_CLASS, "ptfsql.Main");
        try (JarOutputStream out = new JarOutputStream(new BufferedOutputStream(Files.newOutputStream(target)), manifest)) {
            out.setLevel(Deflater.BEST_SPEED);
            Jars jar = new Jars(out);
            for (Path part : parts) jar.add(part);
            for (var service : jar.services.entrySet()) {
                out.putNextEntry(new JarEntry(service.getKey()));
                service.getValue().writeTo(out);
            }
        }
    }

    private void add(Path part) throws IOException {
        if (!Files.isDirectory(part)) {
            try (FileSystem jar = FileSystems.newFileSystem(part)) {
                add(jar.getPath("/"));
            }
            return;
        }
        try (Stream<Path> files = Files.walk(part)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                String name = part.relativize(file).toString().replace('\\', '/');
                if (name.startsWith("META-INF/services/")) {
                    ByteArrayOutputStream providers = services.computeIfAbsent(name, unused -> new ByteArrayOutputStream());
                    Files.copy(file, providers);
                    providers.write('\n');
                } else if (!name.matches("META-INF/[^/]+\\.(MF|SF|RSA|DSA|EC)|module-info.class") && written.add(name)) {
                    out.putNextEntry(new JarEntry(name));
                    Files.copy(file, out);
                }
            }
        }
    }
}
